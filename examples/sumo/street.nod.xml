<!-- A main street from W to E, with signals at A and B, 250 m apart. -->
<nodes>
    <node id="W" x="-200" y="0"/>
    <node id="A" x="0" y="0" type="traffic_light"/>
    <node id="B" x="250" y="0" type="traffic_light"/>
    <node id="E" x="450" y="0"/>
    <node id="AN" x="0" y="150"/>
    <node id="AS" x="0" y="-150"/>
    <node id="BN" x="250" y="150"/>
    <node id="BS" x="250" y="-150"/>
</nodes>
