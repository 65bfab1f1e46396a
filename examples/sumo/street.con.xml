<!-- No turns. Each signal numbers its links clockwise from the north. -->
<connections>
    <connection from="AN-A" to="A-AS"/>
    <connection from="B-A" to="A-W"/>
    <connection from="W-A" to="A-B"/>
    <connection from="E-B" to="B-A"/>
    <connection from="BS-B" to="B-BN"/>
    <connection from="A-B" to="B-E"/>
</connections>
