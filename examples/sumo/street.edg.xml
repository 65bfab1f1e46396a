<!-- One lane each way on the main street, and two one-way side streets, all at 50 km/h. -->
<edges>
    <edge id="W-A" from="W" to="A"/>
    <edge id="A-B" from="A" to="B"/>
    <edge id="B-E" from="B" to="E"/>
    <edge id="E-B" from="E" to="B"/>
    <edge id="B-A" from="B" to="A"/>
    <edge id="A-W" from="A" to="W"/>
    <edge id="AN-A" from="AN" to="A"/>
    <edge id="A-AS" from="A" to="AS"/>
    <edge id="BS-B" from="BS" to="B"/>
    <edge id="B-BN" from="B" to="BN"/>
</edges>
