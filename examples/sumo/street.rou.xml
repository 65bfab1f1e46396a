<!-- Ten minutes of a morning peak. A probability is that of a car in any one second. -->
<routes>
    <route id="east" edges="W-A A-B B-E"/>
    <route id="west" edges="E-B B-A A-W"/>
    <route id="south" edges="AN-A A-AS"/>
    <route id="north" edges="BS-B B-BN"/>
    <flow id="east" route="east" end="600" probability="0.22" departSpeed="max"/>
    <flow id="west" route="west" end="600" probability="0.06" departSpeed="max"/>
    <flow id="south" route="south" end="600" probability="0.12" departSpeed="max"/>
    <flow id="north" route="north" end="600" probability="0.05" departSpeed="max"/>
</routes>
